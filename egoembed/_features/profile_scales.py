SCALES: dict[str, float] = {}
