"""Pictures of designs and relaxations, and charts. Each function returns a Matplotlib figure."""

FORMATS = (".png", ".svg", ".pdf")
