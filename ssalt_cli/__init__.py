"""The ssalt command. It holds no statistics and imports them only on demand."""
