"""The pours to grow a crack: growth laws, the driving force along its path, and their integral."""
