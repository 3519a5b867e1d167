# One way to reach a pose.

float64[] q            # a value for each joint, at the whole turn nearest the seed
float64 residual       # the distance from the pose, in reaches and radians
float64 margin         # the distance from a singularity; it has no unit
bool singular
uint32 multiplicity
string rejected_by     # "limits", "travel" or "singular"; empty if it passed the filters
