# Every posture of one pose. Those that passed the filters come first, least motion first.

string status          # "ok" if any passed
string reason          # otherwise why none did
Posture[] postures
bool complete          # no posture is missing
bool sampled           # the robot has spare joints, and these are samples
uint32 self_motions    # families of infinitely many postures; each has one member in the list
