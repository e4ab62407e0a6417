"""The tables of how a continuous plan's value answers to its case, and to its mesh."""

from pitcontrol.report.text import Record, TextTable, number

# How much of each key a row values, in words and in the key's own unit.
_CHANGES = {"slope.angle": ("1 degree", 1.0), "schedule.discount_rate": ("1 point (0.01)", 0.01)}
_OF_A_PARAMETER = ("1", 1.0)
_ON_THIS_MESH = "For a parameter that moves the ore sideways, a coarse mesh can be far off: try more solver.nodes."


def study_tables(record: Record) -> list[TextTable]:
    return [table for table in (_sensitivity(record), _meshes(record)) if table.rows]


def _sensitivity(record: Record) -> TextTable:
    rows = []
    for key, derivative in (record.get("sensitivity") or {}).items():
        words, change = _CHANGES.get(key, _OF_A_PARAMETER)
        if derivative is not None and (derivative or key != "schedule.discount_rate"):
            rows.append([key, words, number(derivative * change)])
    is_rough = rows and not record["pmp"]["passed"]
    title = "Sensitivity, roughly, since the conditions are not met" if is_rough else "Sensitivity"
    note = _ON_THIS_MESH if any(key not in _CHANGES for key, *_ in rows) else ""
    return TextTable(title, ["key", "raised by", "adds, to first order"], rows, needs_title=True, note=note)


def _meshes(record: Record) -> TextTable:
    meshes = record["refinement"]["meshes"] if record.get("refinement") else []
    rows = []
    for nth, mesh in enumerate(meshes):
        nodes = " x ".join(map(str, mesh["nodes"])) if isinstance(mesh["nodes"], list) else str(mesh["nodes"])
        change = number(mesh["objective"] - meshes[nth - 1]["objective"]) if nth else ""
        rows.append([nodes, f"{mesh['objective']:,.10g}", change, mesh["status"], f"{mesh['seconds']:.2f}"])
    return TextTable("Meshes", ["nodes", "value", "change", "status", "seconds"], rows, needs_title=True)
