"""Running on a cluster: Slurm jobs, and the check of an install."""
