"""The types of event. The table's constraint, the API's filter and the pages all follow this list."""

EVENT_TYPES = (
    "born",
    "discovered",
    "gained",
    "lost",
    "freed",
    "shifted",
    "merged",
    "split",
    "culled",
    "hazard",
    "manoeuvred",
)
IN_WORDS = f"{', '.join(EVENT_TYPES[:-1])} or {EVENT_TYPES[-1]}"
