"""The usual names of columns and sheets, in English, German, French, Spanish and Italian.

No list is complete: `doubts.py` speaks up for what these miss.
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from carseq.names import key, words

# A unit behind a name: a word such as pcs, or a code in capitals, as SAP has them.
_UNIT = re.compile(
    r"\s*[(\[]\s*(?:(?i:in )?(?i:pcs?|ea|stk?|stück|units|cars|uom)\.?|[A-Z]{2,6})[)\]]$"
)
# Small words that link others in a name, and words for "number": they qualify many names below.
_LINKS = "of the per in by to der des je pro de du d la le a di del della da"
_NUMBERS = f"no nr n num number nummer numero id code ref {_LINKS}"


@dataclass(frozen=True)
class Names:
    """The names that people give to one thing, such as a column of quantities.

    `name in names` says whether a name matches. In `usual` and `qualifiers`, spaces part the words,
    which have no capitals or accents. A name of several words is written there as one: `notbefore`.

    Attributes:
        sure: Names that are taken at their word, the best first.
        usual: Names that count only where the column's values fit.
        qualifiers: Words that may stand beside a sure or a usual name, as in `planned qty`.
        endings: Ends of words that count as usual names. They catch German compounds.
        has_unit: Whether a unit may follow the name, as in `Quantity (EA)`.
    """

    sure: tuple[str, ...]
    usual: str
    qualifiers: str = ""
    endings: tuple[str, ...] = ()
    has_unit: bool = False

    @cached_property
    def _sure_keys(self) -> list[str]:
        return list(map(key, self.sure))

    @cached_property
    def _main_words(self) -> set[str]:
        """The usual and the sure names, each as one word."""
        sure = {"".join(words(name)) for name in self.sure}
        return sure | set(self.usual.split())

    def is_sure(self, name: str) -> bool:
        """Whether the name is one of the sure ones, whatever its case and spacing."""
        return key(name) in self._sure_keys

    def rank(self, name: str) -> int | None:
        """How well the name matches, with 0 as the best; None if it does not.

        The sure names come first, then the usual ones, and then names with qualifiers.
        """
        if self.is_sure(name):
            return self._sure_keys.index(key(name))
        if self.has_unit:
            name = _UNIT.sub("", name)
        parts = words(name)
        if "".join(parts) in self._main_words:
            return len(self.sure)
        others = [part for part in parts if not self._is_main_word(part)]
        has_main_word = len(others) < len(parts)
        if has_main_word and set(others) <= set(self.qualifiers.split()):
            return len(self.sure) + 1
        return None

    def __contains__(self, name: str) -> bool:
        return self.rank(name) is not None

    def _is_main_word(self, word: str) -> bool:
        return word in self._main_words or word.endswith(self.endings)

    def mentioned_in(self, text: str) -> bool:
        """Whether any word of the text is one of the names, whatever else the text says."""
        return any(map(self._is_main_word, words(text)))


# Columns of a list of cars.
VEHICLE = Names(
    (
        *("id", "ident", "vehicle id", "vin", "vehicle", "car id", "car", "order id", "order no"),
        *("order number", "order", "job", "serial", "chassis"),
    ),
    "fin fahrgestell fahrgestellnummer fahrgestellnr fahrzeug fahrzeugnummer fahrzeugnr auftrag "
    "auftragsnummer auftragsnr fertigungsauftrag kennnummer kennnr kennung produktionsnummer "
    "bestellnummer vehicule voiture commande ordredefabrication identifiant niv vehiculo coche "
    "pedido bastidor chasis identificador veicolo vettura telaio commessa matricola identificativo "
    "numeroordine nordine numerodiordine ordine orden",
    f"{_NUMBERS} production sales work customer",
)
MODEL = Names(
    ("model", "class", "name"),
    "type variant product material modell typ variante baureihe baumuster modele produit article "
    "artikel modelo tipo producto articulo modello prodotto articolo",
    f"{_NUMBERS} car vehicle",
)
QUANTITY = Names(
    ("quantity", "qty", "demand", "count", "units"),
    "quantities qnty pcs pieces cars vehicles menge anzahl anz stuck stueck stk stuckzahl "
    "stueckzahl bedarf fahrzeuge quantite qte nombre nb unites vehicules voitures demande cantidad "
    "cant cdad ctd unidades uds piezas demanda vehiculos coches quantita qta pezzi pz unita "
    "veicoli vetture",
    f"{_NUMBERS} order ordered orders planned plan total daily day today build production produce "
    "required ea car vehicle st soll bestellt geplant gesamt tag commandee commandees commande "
    "prevue planifiee totale jour produire pedida pedidas pedido prevista planificada producir dia "
    "ordinata ordinati ordine pianificata produrre richiesta giorno",
    endings=("menge",),
    has_unit=True,
)
# What is left of an order's quantity, or is done of it.
PROGRESS = Names(
    (),
    "open remaining outstanding balance rest unfilled delivered built done confirmed shipped offen "
    "offene geliefert gebaut bestatigt reste restant solde livre pendiente entregado residuo",
)
COLOUR = Names(
    ("colour", "color", "paint color", "paint colour", "paint", "couleur", "farbe"),
    "colours colors exco paintcode colourcode colorcode extcolour extcolor bodycolour bodycolor "
    "lack lackierung farbton farbcode farbnummer farbnr aussenfarbe lackfarbe lackcode wagenfarbe "
    "karosseriefarbe fahrzeugfarbe aussenlack teinte coloris peinture pintura colore vernice tinta",
    f"{_NUMBERS} exterior ext external outside body main primary name description car vehicle "
    "aussen karosserie exterieur exterieure caisse carrosserie codigo cod carroceria codice "
    "esterno esterna carrozzeria",
)
POSITION = Names(
    ("plan position", "position", "rank"),
    "pos seq sequence seqrank slot buildorder reihenfolge folge folgenummer sequenz sequenznummer "
    "rang ordre posicion secuencia posizione sequenza progressivo",
    f"{_NUMBERS} plan planned build line new production",
)
CODES = Names(
    (),
    "options option optioncodes features equipment extras codes optionen ausstattung "
    "sonderausstattung equipements equipement opciones equipamiento opzioni optional dotazioni",
    f"{_NUMBERS} list",
)
# Columns that describe an order, and are no quantity or colour whatever they hold.
ATTRIBUTE = Names(
    (),
    "doors seats year week day date due shift line plant priority prio status state customer "
    "client dealer market country region note notes comment comments remark description engine "
    "gearbox transmission trim drive fuel price weight power conflicts overloaded "
    "turen sitze jahr woche kw tag datum termin schicht linie werk prioritat kunde handler markt "
    "land bemerkung motor getriebe preis gewicht portes places annee semaine jour equipe ligne "
    "usine priorite statut marche pays remarque commentaire moteur prix poids puertas plazas ano "
    "semana fecha turno linea planta prioridad estado cliente mercado pais observaciones precio "
    "peso porte posti anno settimana data priorita stato mercato paese motore prezzo",
)

# Columns of the ratios.
OPTION = Names(
    ("option", "ident", "name", "station", "id", "feature"),
    "options equipment ausstattung merkmal poste equipement opcion estacion opzione stazione "
    "optional nom nombre nome code",
    _NUMBERS,
)
RATIO = Names(
    ("ratio", "capacity", "limit", "n/p", "q/p", "q"),
    "max atmost verhaltnis verhaeltnis quote kapazitat dichte rapport capacite contrainte "
    "relacion proporcion capacidad rapporto capacita limite",
    f"{_LINKS} station maximum",
)
WINDOW = Names(("window", "p"), "outof fenster fenetre ventana finestra", f"{_LINKS} size length")
PRIORITY = Names(
    ("priority", "prio", "level"),
    "prioritat prioritaet priorite prioridad priorita stufe niveau nivel livello",
    f"{_LINKS} option station",
)

# Columns that say where or when an order may be built.
EARLIEST = Names(
    ("earliest",),
    "notbefore minposition fruhestens fruehestens fruheste frueheste auplustot plustot "
    "noantesde alpiupresto",
    "position pos slot date day build datum tag",
)
LATEST = Names(
    ("latest",),
    "notafter maxposition spatestens spaetestens spateste spaeteste auplustard plustard "
    "nodespuesde alpiutardi",
    "position pos slot date day build datum tag",
)
BUILD_DATE = Names(
    (
        *("build date", "build day", "production date", "production day", "baudatum", "bautag"),
        *("produktionsdatum", "produktionstag", "fertigungsdatum", "fertigungstag"),
    ),
    "date day datum tag bautermin jour fecha dia data giorno",
    f"{_LINKS} build built production prod assembly planned plan scheduled fabrication fabricacion "
    "produccion produzione",
)

# Columns of the shifts.
SHIFT_DAY = replace(BUILD_DATE, qualifiers=f"{BUILD_DATE.qualifiers} shift work working calendar")
BREAK = Names((), "break breaks lunch pause pausen mittagspause descanso pausa")
SHIFT = Names(("shift",), "name schicht equipe poste turno", f"{_NUMBERS} name")
SHIFT_START = Names(
    ("start",), "from begin begins starts beginn anfang von debut inicio desde inizio", "time shift"
)
SHIFT_END = Names(("end",), "to until ends finish ende bis fin hasta fine", "time shift")
PLACES = Names(
    ("cars", "places", "capacity"),
    (
        "slots positions units count quantity qty volume output platze kapazitat capacite "
        f"capacidad capacita soll target {QUANTITY.usual}"
    ),
    QUANTITY.qualifiers + " shift",
)

# Columns of the rules.
RULE_NAME = Names(("name",), "id label title bezeichnung nom nombre nome", "rule")
WHEN = Names(("when",), "if cars condition wenn bedingung fahrzeuge quand si cuando quando se")
PHRASE = Names(("rule",), "constraint phrase regel vorgabe regle contrainte regla regola vincolo")
POSITIONS = Names(
    ("positions", "position"), "range where positionen bereich plage posiciones posizioni"
)

# Further columns of the rules or ratios.
REMARK = Names(
    (),
    "note notes comment comments remark remarks description reason why bemerkung kommentar "
    "beschreibung grund remarque commentaire nota notas observaciones descripcion descrizione",
)
STATUS = Names((), "status state zustand statut etat estado stato", f"{_LINKS} rule")
COST = Names((), "cost costs kosten cout coste costo")
WEIGHT = Names(
    (),
    "weight weights weighting penalty penalties cost costs gewicht gewichtung strafe strafkosten "
    "kosten poids penalite cout peso penalizacion coste penalita costo",
)
SCOPE = Names(
    (),
    "shift shifts position positions day days weekday from to until start end valid line early "
    "late night schicht positionen tag von bis ab gultig linie equipe jour debut ligne turno dia "
    "desde hasta linea giorno except unless",
    endings=("schicht",),
)
LIMIT = Names((), "min minimum max maximum tolerance")

# Sheets of a workbook.
SHIFT_SHEET = Names(
    ("shifts",),
    "calendar schichten schichtplan kalender equipes calendrier turnos turni calendario",
    "shift plan",
)
RULE_SHEET = Names(("rules",), "regeln regles reglas regole")
CHANGEOVER_SHEET = Names(
    ("changeovers", "changeover"),
    "rustmatrix rustkosten umrustung changements",
    "table matrix costs",
)
RATIO_SHEET = Names(
    ("ratios", "ratio"),
    "stations capacities verhaltnisse quoten stationen kapazitaten rapports capacites postes "
    "estaciones capacidades rapporti stazioni",
)
SETTINGS_SHEET = Names(
    ("settings",),
    "setting parameters parameter params config configuration setup einstellungen konfiguration "
    "parametres reglages parametros ajustes configuracion impostazioni parametri configurazione",
)
PREVIOUS_SHEET = Names(
    ("previous", "yesterday", "previous day"),
    "daybefore vortag gestern veille hier jourprecedent ayer diaanterior ieri giornoprecedente",
    f"{_LINKS} s cars plan",
)

# Rows of the settings.
BATCH_LIMIT = Names(
    ("batch limit",),
    "batch batchsize farbblock farbblocklimit blockgrosse farbblockgrosse losgrosse rafale lot "
    "lote lotto",
    f"{_LINKS} max maximum maximal maximale maximo massimo massima limit limite size length paint "
    "colour color taille longueur peinture tamano pintura dimensione colore",
)
CARRY_BATCH = Names(("carry batch",), "")
DATE_ORDER = Names(("date order",), "")
DECIMAL_MARK = Names(("decimal mark",), "")
TIME_ZONE = Names(("time zone",), "")
WHERE = Names(("where",), "")
OBJECTIVES = Names(("objectives",), "ranking ziele rangfolge objectifs objetivos obiettivi")
COUNTING_RULE = Names(("rule",), "countingrule regel regle regla regola")

# Words in cells.
TOTAL = Names(
    (),
    "total totals subtotal subtotals sum result summe gesamt gesamtsumme zwischensumme insgesamt "
    "ergebnis gesamtergebnis zwischenergebnis teilergebnis ubertrag totaux somme cumul suma "
    "totales totale totali subtotale somma",
    f"{_LINKS} grand sub overall all cars vehicles orders sous general generale parziale",
)
FOOTER_WORDS = frozenset(
    words(
        "page printed created generated exported report end note notes source confidential seite "
        "gedruckt druck erstellt stand ende quelle hinweis vertraulich imprime edite cree remarque "
        "confidentiel pagina impreso creado generado fuente nota confidencial stampato creato "
        "generato fonte riservato"
    )
)
NO_CAR_WORDS = FOOTER_WORDS.union(TOTAL.usual.split())
NEGATIONS = frozenset(words("no not without ohne kein keine sans sin senza"))
# From a word for a colour to the English one.
PAINTS = {
    word: line.split()[0]
    for line in (
        "white weiss blanc blanco bianco",
        "black schwarz noir negro nero",
        "red rot rouge rojo rosso",
        "blue blau bleu azul blu",
        "green grun gruen vert verde",
        "grey gray grau gris grigio",
        "silver silber argent plata argento",
        "yellow gelb jaune amarillo giallo",
        "brown braun marron marrone",
        "orange naranja arancione",
        "beige",
    )
    for word in line.split()
}
