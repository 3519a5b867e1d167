"""From a row of configurations to the quickest trajectory along it."""
