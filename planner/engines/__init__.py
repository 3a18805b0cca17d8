"""The solver libraries, HiGHS and CP-SAT, and how to call them safely."""
