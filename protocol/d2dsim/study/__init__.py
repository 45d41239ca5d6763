"""Many runs: sweeps, their store and statistics, the best range, and the paper's claims."""
