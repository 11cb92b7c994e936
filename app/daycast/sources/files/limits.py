"""The most that one file may hold."""

MAX_BYTES = 200 * 2**20
