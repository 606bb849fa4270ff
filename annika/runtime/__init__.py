"""What any run needs from the machine: compiled kernels, memory, threads and files."""
