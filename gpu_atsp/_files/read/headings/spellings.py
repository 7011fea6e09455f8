"""This module is the one table of what people call their columns, in the languages that we know.

Case and accents count in none of it.
"""

from typing import Literal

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
    "due",
    "done",
    "service",
    "departure",
    "type",
    "depot",
    "position",
    "prize",
    "delivery",
    "pickup",
    "lateness",
    "pair",
    "pickup_from",
    "deliver_to",
]
TIME_ROLES = ("earliest", "latest", "window", "due", "service", "departure")
RULE_ROLES = ("next", "after", "zone", "group", "penalty", *TIME_ROLES)

_WINDOW = (
    "(tw|window|timewindow|deliverywindow|servicewindow|slot|timeslot|zeitfenster|fenster|"
    "tijdvenster|venster|ventana|ventanahoraria|fenetre|creneau|finestra|janela|окно|时间窗)"
)
_OPENS = (
    "(start|begin|open|opens|from|early|earliest|min|lower|a|von|beginn|anfang|van|inicio|debut|"
    "inizio|开始|left|左|最早)"
)
_CLOSES = (
    "(end|close|closes|to|until|late|latest|max|upper|b|bis|ende|tot|eind|einde|fin|fim|fine|结束|"
    "right|右|最晚)"
)
_STOP = "(|stop|cust|customer|client|job|order|task|site|place|location|point|kunden|klant)"
_LOAD = "(|load|amount|quantity|qty|weight|volume|size|demand)"

# A spelling is a row of choices. Spacing, case, accents and a unit do not count, and of two
# columns the one with the earlier spelling is taken.
SPELLINGS: dict[Role, str] = {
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
    "due": "(finish|finished|complete|completed|done|ready)by (finish|completion)(due|deadline) "
    "fertig(bis|stellung|stellungstermin)",
    "done": "done completed finished delivered visited served erledigt gedaan hecho fait fatto",
    "service": "service(|time|times|duration|dur) (svc|serv)(|time) "
    "(stop|dwell|visit|unload|unloading|handling|stay|job|task|work|visiting|onsite)"
    "(time|duration) dwell "
    "(processing|process|proc|production|machining|run)(time|duration) processing "
    "(time|duration)(onsite|atstop|ofservice|ofstay|ofvisit|spent|tospend|tovisit) "
    "duration "
    "(service|stand|halte|entlade|aufenthalts|bearbeitungs)(zeit|dauer) dauer aufenthalt "
    "(service|stop|los)tijd duur (|tiempo|tiempode|duracion|duracionde)servicio duracion "
    "(temps|duree)(|de)service duree (|tempo|tempodi)servizio durata (|tempode)servico duracao "
    "(|время)обслуживани(е|я) длительность 服务时(间|长) "
    "(作業|滞在|サービス)時間 (서비스|작업)시간",
    "departure": "depart(|ure)(|time) abfahrt(|szeit) vertrek(|tijd) (|horade)salida partenza",
    "type": "(|stop|node|location|point)(type|kind|role|category) typ art soort tipo "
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
    "pickup_from": "(pickup|collect|collected)(from|at|stop|id|index|node|location)",
    "deliver_to": "(deliver|delivery|drop|dropoff)(to|at|stop|id|index|node|location) dropoff",
    "position": "wkt wktgeom geometry geom thegeom (|gps|geo)(coordinates|coordinate|coords|coord) "
    "(|gps|geo)(location|position|point) gps geo koordinaten coordinaten coordenadas coordonnees "
    "координаты 坐标 座標 좌표",
}

_ORIGIN = "from origin origins orig source src start von van origen origem desde depart"
_DESTINATION = (
    "to destination destinations dest dst target end nach naar destino hasta vers arrivee"
)
_DEPOT = "depot deposito депо デポ"

# These are single words, which may stand anywhere in a heading.
WORDS = {
    "origin": _ORIGIN,
    "destination": _DESTINATION,
    "from": f"{_ORIGIN} tail previous prev prior preceding predecessor pred follows preceded last "
    "old outgoing",
    "to": f"{_DESTINATION} head next following followed successor succ new incoming",
    "pickup": "pickup pick pu collect collection collected loading sender shipper abholung "
    "recogida ritiro 取货",
    "dropoff": "delivery deliver dropoff drop do unloading receiver recipient consignee lieferung "
    "entrega consegna livraison 送货",
    "cost": "cost costs time times duration distance dist length weight price",
    "travel": "travel drive driving trip leg transit arrival route total fahrt reise viaje trajet",
    "lat": "lat latitude latitud latitudine lattitude breite breitengrad широта 纬度 緯度 위도",
    "lon": "lon lng long longitude longitud longitudine longtitude lange laenge langengrad "
    "laengengrad долгота 经度 経度 경도",
    "x": "x easting rechtswert 横坐标",
    "y": "y northing hochwert 纵坐标",
    "beside an axis": "coord coords coordinate coordinates pos position point loc location",
    "serial": "id ids no nr num number index idx key link row code unnamed",
    "remark": "remark remarks note notes comment comments description address demand",
    "address": "address addresses addr street postcode postal zip zipcode adresse anschrift "
    "strasse plz adres straat rue direccion calle endereco indirizzo адрес 地址 住所 주소",
    # After a name, these only say how it is written.
    "format": "in hh mm ss hhmm hhmmss uhr local utc",
    # Before a name, these only say how it was come by.
    "estimate": "avg average mean typical usual est estimated expected planned approx suggested "
    "recommended required ideal",
    "load unit": "kg t lb lbs m3 cbm l litres liters",
    "phone": "phone phones telephone tel mobile mobil cell cellphone contact telefon telefoon "
    "telefono telefone telefonnummer handy rufnummer portable movil celular телефон 电话 電話 전화",
    "due": "due duedate duetime",
    "processing": "processing process proc production machining run runtime processingtime",
    "weight": "weight priority importance gewicht gewichtung prioritat",
    "order": "order job batch auftrag",
    "depot": _DEPOT,
    "like a depot": f"{_DEPOT} warehouse start home base origin hub lager magazijn almacen "
    "entrepot magazzino armazem склад 仓库 倉庫 창고",
}
