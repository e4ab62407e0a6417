"""What a column's name says that it holds: a grade, a density, tonnes or money."""

import re

# Each metal under its symbol, in the order in which a starter case prefers them.
METALS = {
    "cu": "cu cut tcu cutot copper cobre",
    "fe": "fe fet iron ferro hierro",
    "ni": "ni nickel",
    "zn": "zn zinc",
    "pb": "pb lead plomo",
    "mo": "mo mot moly",
    "au": "au gold oro ouro",
    "ag": "ag silver plata prata",
}
_SYMBOLS = {word: symbol for symbol, words in METALS.items() for word in words.split()}
_UNITS = {
    "per cent": r"%|pct|pc|perc|percent|porc",
    "ppm": r"ppm|gpt|gt|g/t|g/ton|g/tonne",
    "ppb": r"ppb",
    "oz/ton": r"opt|ozt|oz/t|oz/ton|oz/st",
}
_WORD = re.compile(r"(?:g|oz)/[a-z]+|[^\W\d_]+|\d+|[%$]")
_JOINED = re.compile(rf"({'|'.join(sorted(_SYMBOLS, key=len))})(pct|pc|ppm|ppb|gpt|opt|ok|id|idw|nn|kr|grade|eq)")
_GRADE = re.compile(r"grades?|ley|leyes|teor")
_DENSITY = re.compile(r"dens\w*|sg|bd|dbd|rho|bulkdensity|drydensity|specificgravity|gravity")
_TONNES = re.compile(r"k?tons?|k?tonn?es?|tonnage|tonelaje|toneladas?|tonelagem|massa?|weight|peso")
_MONEY = re.compile(r"ebv|bev|profit\w*|npv|margin|cash\w*|econ\w*|benefi\w+|lucro|blockvalue|netvalue")
_VALUE = re.compile(r"values?|valor|val")
_COST = re.compile(r"\w*costs?|costos?|custos?|penalty")


def words_of(name: str) -> list[str]:
    """'CuPpm_OK (2)' gives cu, ppm, ok and 2."""
    words: list[str] = []
    for word in _WORD.findall(name.lower()):
        joined = _JOINED.fullmatch(word)
        words += joined.groups() if joined else [word]
    return words


def _says(name: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words_of(name)))


def metal_of(name: str) -> str | None:
    words = words_of(name)
    # CuT is total copper, but in au_cut or cut_grade the word means capped.
    if "cut" in words and any(word in _SYMBOLS or _GRADE.fullmatch(word) for word in words if word != "cut"):
        words.remove("cut")
    return next((_SYMBOLS[word] for word in words if word in _SYMBOLS), None)


def unit_of(label: str) -> str | None:
    """The unit of grade that a name, or a cell in a row of units, states."""
    words = words_of(re.sub(r"(?<![a-z])(g|oz)_t\b", r"\1/t", label.lower()))
    return next((unit for unit, spellings in _UNITS.items() for word in words if re.fullmatch(spellings, word)), None)


def is_density(name: str) -> bool:
    return _says(name, _DENSITY)


def is_tonnes(name: str) -> bool:
    return _says(name, _TONNES) and not (is_money(name) or is_cost(name) or _says(name, _VALUE) or is_density(name))


def is_grade(name: str) -> bool:
    return bool(metal_of(name) or unit_of(name) or _says(name, _GRADE)) and not (is_money(name) or is_cost(name))


def is_physical(name: str) -> bool:
    """Whether it can never be negative."""
    return is_density(name) or is_tonnes(name) or is_grade(name) or name.lower() in ("volume", "vol")


def is_money(name: str) -> bool:
    """A bare 'value', or 'cu_value', does not tell: any grid's one column is named so."""
    if _says(name, _MONEY):
        return True
    words = [word for word in words_of(name) if not word.isdigit()]
    return len(words) > 1 and _says(name, _VALUE) and not (metal_of(name) or _says(name, _GRADE) or is_density(name))


def is_cost(name: str) -> bool:
    return _says(name, _COST)
