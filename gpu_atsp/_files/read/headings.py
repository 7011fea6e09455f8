"""This module knows what people call the columns of a sheet of stops, in the languages that we
know.
"""

import re
import unicodedata
from functools import cache, lru_cache
from itertools import product
from typing import Literal, NamedTuple

from .units import unit_named, words_of

Role = Literal[
    "name",
    "id",
    "index",
    "at",
    "next",
    "after",
    "zone",
    "group",
    "penalty",
    "earliest",
    "latest",
    "window",
    "service",
    "departure",
    "kind",
    "depot",
    "position",
    "prize",
    "delivery",
    "pickup",
    "lateness",
    "pair",
    "collected at",
    "dropped at",
]
TIME_ROLES = ("earliest", "latest", "window", "service", "departure")
RULE_ROLES = ("next", "after", "zone", "group", "penalty", *TIME_ROLES)

_WINDOW = (
    "(tw|window|timewindow|deliverywindow|servicewindow|slot|timeslot|zeitfenster|fenster|"
    "tijdvenster|venster|ventana|ventanahoraria|fenetre|creneau|finestra|janela|окно|时间窗)"
)
_OPENS = (
    "(start|begin|open|opens|from|early|earliest|min|lower|a|von|beginn|anfang|van|inicio|debut|"
    "inizio|开始)"
)
_CLOSES = (
    "(end|close|closes|to|until|late|latest|max|upper|b|bis|ende|tot|eind|einde|fin|fim|fine|结束)"
)
_STOP = "(|stop|cust|customer|client|job|order|task|site|place|location|point|kunden|klant)"
_LOAD = "(|load|amount|quantity|qty|weight|volume|size|demand)"

# A spelling is a row of choices. Spacing, case, accents and a unit do not count, and of two
# columns the one with the earlier spelling is taken.
_SPELLINGS: dict[Role, str] = {
    "name": "name label title stop place city customer site job nom naam nombre nome название имя "
    f"名称 名前 이름 bezeichnung {_STOP}name",
    "id": f"id {_STOP}(id|no|nr|num|number|nummer|code) numero номер 编号 番号 번호",
    "index": "index idx node (matrix|location|node)(index|idx) nodeid",
    "at": "at",
    "next": "next",
    "after": "after predecessor(|s)",
    "zone": "zone",
    "group": "group",
    "penalty": "penalty (skip|drop)(penalty|cost) penaltycost strafe strafkosten boete penalite "
    "penalizacion penalita штраф",
    "earliest": "earliest(|time|start|arrival|starttime|arrivaltime|delivery) "
    f"{_WINDOW}{_OPENS}(|time) {_OPENS}{_WINDOW} (ready|release|open|opening|opens)(|time|at|date) "
    "(open|available|deliver|delivery|time|visit|arrive)(from|after|start|open) notbefore "
    "(start|begin|from|early)(|time) fruhestens fruhest(e|er)(|ankunft|beginn|zeit) "
    "(|geoffnet|lieferung|liefer|zeit|uhrzeit)(von|ab) beginn offnung startzeit vroegst(|e) vanaf "
    "van (begin|start|openings)tijd (|hora|horade)(inicio|apertura) desde auplustot "
    "(|heure|heurede|heured)(debut|ouverture) (|ora|orario)(inizio|apertura) dalle abertura "
    "начало (|время)(с|от) открытие 最早(|时间|到达时间) 开始时间 開始(|時刻|時間) 시작(|시간)",
    "latest": "latest(|time|start|arrival|starttime|arrivaltime|delivery|end) "
    f"{_WINDOW}{_CLOSES}(|time) {_CLOSES}{_WINDOW} (|delivery)deadline(|time) "
    "(due|close|closing|closes|cutoff)(|time|at|date|by) notafter "
    "(open|available|deliver|delivery|time|visit|arrive)(to|until|till|by|before|end|close) "
    "(end|to|until|late)(|time) spatestens spatest(e|er)(|ankunft|beginn|zeit|ende) "
    "(|geoffnet|lieferung|liefer|zeit|uhrzeit)bis ende frist endzeit uiterlijk laatst(|e) tot "
    "(eind|sluitings)tijd (|hora|horade)(fin|fim|cierre|limite) hasta auplustard echeance "
    "(|heure|heurede)(fin|fermeture|limite) (|ora|orario)(fine|chiusura) alle scadenza prazo "
    "конец окончание (|время)до закрытие срок 最晚(|时间|到达时间) (结束|截止)时间 "
    "終了(|時刻|時間) 締切 종료(|시간) 마감(|시간)",
    "window": f"{_WINDOW}(|s) (|opening|open|business|delivery)hours deliveryslot "
    "offnungszeit(|en) liefer(|zeit)fenster openingstijden horario(|s) franjahoraria horaire(|s) "
    "(plage|fenetre|creneau)horaire orario fasciaoraria временноеокно 時間帯 時間枠 시간대",
    "service": "service(|time|times|duration|dur) (svc|serv)(|time) "
    "(stop|dwell|visit|unload|unloading|handling|stay|job|task|work)(time|duration) dwell "
    "(time|duration)(onsite|atstop|ofservice|ofstay) duration "
    "(service|stand|halte|entlade|aufenthalts|bearbeitungs)(zeit|dauer) dauer aufenthalt "
    "(service|stop|los)tijd duur (|tiempo|tiempode|duracion|duracionde)servicio duracion "
    "(temps|duree)(|de)service duree (|tempo|tempodi)servizio durata (|tempode)servico duracao "
    "(|время)обслуживани(е|я) длительность 服务时(间|长) "
    "(作業|滞在|サービス)時間 (서비스|작업)시간",
    "departure": "depart(|ure)(|time) abfahrt(|szeit) vertrek(|tijd) (|horade)salida partenza",
    "kind": "(|stop|node|location|point)(type|kind|role|category) typ art soort tipo "
    "тип 类型 種別 유형",
    "depot": "(|is)(depot|start|warehouse|home|base)",
    "prize": "prize(|s) score(|s) profit(|s) reward(|s) revenue benefit gain utility value points "
    "gewinn nutzen punkte wert premio beneficio valor puntos valeur waarde winst прибыль 奖励 收益 "
    "得分 点数 점수",
    "delivery": f"(delivery|deliveries|drop|dropoff){_LOAD} demand(|s) load(|s) weight quantity "
    "qty volume amount pallets parcels packages boxes units size kg bedarf menge gewicht ladung "
    "liefermenge vraag lading demanda carga peso cantidad demande charge poids quantite carico "
    "quantita спрос груз вес 需求(|量) 重量 数量 荷物 수요",
    "pickup": f"(pickup|pickups|collect|collection|return|returns){_LOAD} abhol(ung|menge) "
    "retour(|en) ophalen recogida ramassage collecte ritiro 取货(|量) 集荷",
    "lateness": "(late|lateness|tardiness|delay)(penalty|cost|price|rate|fee|weight)(|per) "
    "(penalty|cost|price)(|per)(|min|minute|hour)(late|lateness) verspatungs(kosten|strafe)",
    "pair": "pair(|id|no|ed|edwith) partner shipment(|id) request(|id) ride(|id) paar pareja paire",
    "collected at": "(pickup|collect|collected)(from|at|stop|id|index|node|location)",
    "dropped at": "(deliver|delivery|drop|dropoff)(to|at|stop|id|index|node|location) dropoff",
    "position": "wkt wktgeom geometry geom thegeom (|gps|geo)(coordinates|coordinate|coords|coord) "
    "(|gps|geo)(location|position|point) gps geo koordinaten coordinaten coordenadas coordonnees "
    "координаты 坐标 座標 좌표",
}
# After a name, these only say how it is written.
_FORMAT_WORDS = frozenset("in hh mm ss hhmm hhmmss uhr local utc".split())
_LOAD_UNITS = frozenset("kg t lb lbs".split())

_DEPOT = frozenset("depot deposito депо デポ".split())
_LIKE_A_DEPOT = _DEPOT | frozenset(
    "warehouse start home base origin hub lager magazijn almacen entrepot magazzino armazem склад "
    "仓库 倉庫 창고".split()
)


class Heading(NamedTuple):
    role: Role
    rank: int
    """The rank is 0 for the manual's own word, which is never taken for anything else."""


def _bare(text: str) -> str:
    """Returns the text without its accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@cache
def _headings() -> dict[str, list[Heading]]:
    known: dict[str, list[Heading]] = {}
    for role, spellings in _SPELLINGS.items():
        for rank, spelling in enumerate(_bare(spellings).split()):
            choices = (part.split("|") for part in re.split(r"[()]", spelling))
            for word in map("".join, product(*choices)):
                known.setdefault(word, []).append(Heading(role, rank))
    return known


@lru_cache(4096)
def meanings(heading: str) -> list[Heading]:
    """Returns what a column of this name may hold. Its cells have the last word."""
    words = list(map(_bare, words_of(unicodedata.normalize("NFC", heading))))
    known = _headings()
    if {"tw", "window", "timewindow"} & set(words):  # the first of several
        words = [word for word in words if word != "1"]
    if len(words) > 1 and words[-1] in _LOAD_UNITS:
        return [
            meaning
            for meaning in meanings(" ".join(words[:-1]))
            if meaning.role in ("delivery", "pickup")
        ]
    while words and "".join(words) not in known:
        if len(words) == 1 or not (unit_named(words[-1]) or words[-1] in _FORMAT_WORDS):
            return []
        words.pop()
    return known.get("".join(words), [])


def unnumbered(heading: str) -> str:
    """Returns what the headings of a stop's several windows have in common."""
    return " ".join(word for word in words_of(heading) if word not in set("123456789"))


def may_hold(heading: str, *roles: str) -> bool:
    return any(meaning.role in roles for meaning in meanings(heading))


def is_called_depot(name: str) -> bool:
    return name[:1] in "dDдДデ" and _bare(name) in _DEPOT


def marks_a_depot(word: str) -> bool:
    """Returns whether a word marks a depot, as a cell in a column of kinds, or as a key beside a
    list of stops.
    """
    words = set(map(_bare, words_of(word))) - {"location", "point", "node", "id", "index"}
    return bool(words) and {each.removesuffix("s") for each in words} <= _LIKE_A_DEPOT
