"""Running a plan: threads, the cache, the cluster and the output folder."""
