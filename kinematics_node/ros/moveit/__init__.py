"""Everything that speaks MoveIt's types, as translation only."""
