"""Headers and status words in other languages than English.

They only save an option. A word that is missing here is caught by the values under it.
"""

from ssalt_sym.io.units import words


def _pattern(listed: str) -> str:
    return "|".join(" ".join(words(entry)) for entry in listed.split(","))


TIME = _pattern(
    "Zeit, Ausfallzeit, Laufzeit, Prüfzeit, Lebensdauer, Betriebsstunden, Lastspiele, Lastwechsel,"
    "Stunden, Zyklen, Lastspielzahl, temps, durée de vie, tiempo, tiempo de falla, tempo,"
    "tempo de falha, ore, tijd, tid, czas, время, наработка,"
    "时间, 失效时间, 寿命, 時間, 故障時間"
)
DURATION = _pattern("Dauer, durée, duración, duração, durata, длительность, 持续时间")
START = _pattern("Beginn, Startzeit, von, début, inicio, inizio, desde, начало, 开始时间")
END = _pattern("Ende, bis, fin, fim, fine, hasta, конец, 结束时间")
STRESS = _pattern(
    "Temperatur, temperatura, temperatuur, Spannung, Belastung, Feuchte, tension, tensione, tensão,"
    "voltaje, humidité, humedad, температура, напряжение, 温度, 电压, 電圧, 湿度, 应力"
)
COUNT = _pattern("Anzahl, Stück, Stückzahl, effectif, quantité, cantidad, quantidade, 数量, 個数")
FAILURES = _pattern("Ausfälle, défaillances, fallas, fallos, falhas, guasti, 失效数, 故障数")
# Headers under which 1 or yes is a failure; a survivor; and either.
STATUS = _pattern("statut, Ausfall, ausgefallen, défaillance, falla, fallo, falha, guasto, отказ")
CENSORED = _pattern("zensiert, Durchläufer, censuré, censurado, censurato")
UNSIGNED = _pattern("Zustand, état, estado, состояние, 状态, 状態")
FAILED = _pattern(
    "Ausfall, ausgefallen, defekt, Bruch, n.i.O., niO, défaillant, défaillance, panne, falla,"
    "fallo, falha, guasto, rotto, отказ, 失效, 故障"
)
SURVIVED = _pattern(
    "gut, bon, bueno,"
    "zensiert, intakt, überlebt, Durchläufer, i.O., iO, censuré, suspendu, censurado, suspendido,"
    "suspenso, censurato, integro, исправен, 截尾, 删失, 正常, 未失效"
)
YES = _pattern("wahr, ja, vrai, oui, verdadero, sí, sim, vero, да, 是")
NO = _pattern("falsch, nein, nee, nej, faux, non, falso, não, нет, 否")
