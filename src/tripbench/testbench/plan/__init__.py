"""Works out what a job will do, without touching the rig: which tests, in what order, and for how long."""
