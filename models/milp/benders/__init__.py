"""The MILP by Benders decomposition on the sizes, and what an on/off generator needs beside it."""
