"""The peers that are written in Python. Each is a program, which takes the folder of inputs."""
