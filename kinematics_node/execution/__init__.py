"""Between requests and a controller: one state machine, on clocks that are passed in."""
