"""Studies, gaps, statistics, audits and sweeps."""
