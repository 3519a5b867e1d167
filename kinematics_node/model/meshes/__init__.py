"""Reading mesh files. Each reader gives every triangle of a file, or an error that names a place.

They never look at materials. The usual libraries leave out what they cannot read, and a part that
is left out is an obstacle that is not seen.
"""
