"""NetSquid's components as the engine drives them: memories, processors, channels and noise."""
