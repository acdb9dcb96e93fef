"""Labels with which a respondent declines to answer."""

import re

_NUMBERING = re.compile(r"^[(\[]?-?\d+[)\]]?\s*[-\u2013\u2014=:.]?\s*|\s*[(\[]-?\d+[)\]]$")
_PHRASE = re.compile(
    r"(i )?(really )?(dont|do not|doesnt|does not) (know|remember|recall|apply( to me)?)( enough.*)?"
    r"|(i )?(cant|cannot|can not|unable to|hard to) (say|choose|tell|answer|judge|rate|remember)"
    r"|(i |id )?(would )?(prefer|rather|choose|wish) not( to)?( say| answer| respond| disclose| state| tell)?"
    r"|(i )?(refused?|refusal|declined?)( to (say|answer|state|respond))?"
    r"|no (answer|response|reply)|not (applicable|answered|asked|stated|ascertained)|inapplicable|skipped"
    r"|dk|dk ?na|dk ?ref|iap"
    r"|(ich )?weiss (es )?nicht|keine (angabe|antwort)|verweigert"
    r"|(je )?ne sai[st] pas|nsp|sans réponse|refus|non concerné"
    r"|no (lo )?(sabe|sé|contesta|responde|aplica)|ns ?nc|prefiero no (decir(lo)?|responder|contestar)"
    r"|non (so|sa|risponde)|não (sei|sabe|respondeu)|weet (ik )?niet|geen antwoord"
    r"|ve[td] (ej|inte|ikke)|en osaa sanoa|nie wiem|trudno powiedzieć|nevím|bilmiyorum"
    r"|не знаю|затрудняюсь ответить|わからない|分からない|無回答|不知道|모름"
)
# In the middle of a scale these can be a step, so only the scale can tell.
_DOUBT = re.compile(r"(im |i am )?(not sure|unsure|uncertain|undecided)|no opinion")
_BLANK = re.compile(r"n ?a|unknown|missing|other")


def is_non_answer(text: str) -> bool:
    """True for "Don't know", "9 - Refused" and "Not sure / prefer not to say"."""
    parts = _parts(text)
    return any(map(_PHRASE.fullmatch, parts)) and all(map(_is_off_scale, parts))


def is_off_scale(text: str) -> bool:
    """As `is_non_answer`, and also "N/A", "Not sure" and "Other", which are no step of a scale either."""
    return all(map(_is_off_scale, _parts(text)))


def is_doubt(text: str) -> bool:
    return all(map(_DOUBT.fullmatch, _parts(text)))


def declines(text: str) -> bool:
    """Whether `text`, standing among numbers, gives none."""
    return is_non_answer(text) or is_doubt(text)


def _is_off_scale(part: str) -> bool:
    return any(pattern.fullmatch(part) for pattern in (_PHRASE, _DOUBT, _BLANK))


def _parts(text: str) -> list[str]:
    words = re.sub(r"['\u2019`\u00b4.]", "", _NUMBERING.sub("", text[:200]).casefold())
    words = re.sub(r"\bn/a\b", "na", words).strip("()[] ")
    return [" ".join(part.split()) for part in re.split(r"[/,;(]| or | - ", words)]
