"""One method a module; `choose` picks among them from the geometry."""
