"""How far apart two bodies are, or how deep one is in the other."""
