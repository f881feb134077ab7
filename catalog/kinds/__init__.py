"""The kinds of object. Each is a folder with a model, a proposer and a simulator."""
