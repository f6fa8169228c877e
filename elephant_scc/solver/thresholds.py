"""Every tuned number of the search: its unit, its reason, and in brackets what shows its effect.

That is a row of the scoreboard or a test; "cost" marks a bound on the work. To try a value, change
it and run the scoreboard against HEAD.
"""

# The background.
BURST_GAP = 0.02  # Seconds in which a unit's next spike may be of one burst. [standard_bursty]
DRIFT_WINDOWS = 100  # Windows over which a unit's own rate may drift. [standard_drift]
GAIN_PRIOR = 10  # Spikes. They keep the shared rate above 0 where a window holds few. [test_kinds]
MIN_WINDOW = 10  # Bins. Fewer leave no room to tell a peak from its surround.
SURROUND = 2  # Windows on either side, against which a field must stand out. [cost]
WIDEST_BOX = 0.7  # Of the window. A wider rise has no surround left. [held_out_songbird]
FEW_UNITS = 5  # So few others speak only half for their population. [test_recordings]
STANDARD_ERRORS = 3  # From which a burst, or a halt in an occurrence, is taken as real. [halts]

# Starts.
PARTNERS = 4  # Peaks kept for each unit, so that strong motifs do not crowd out the rest. [cost]
GROWN_SEEDS = 300  # Pairs that take in more units. [cost]
SEED_MEMBERS = 16  # The most units of a seed. [faint_synchrony_12]
SEED_COST = 2.0  # Nats by which the best of many z-scores flatters a unit. [faint_synchrony_12]
TRIPLE_STEPS = 3  # Units that are tried with a pair. The first alone seldom stands out. [weak]
TRIPLE_COST = 1.0  # Nats by which the best of many counts flatters such a unit. [weak]
TRIPLE_WIDTH = 0.2  # Of the window. Around a wider peak, chance gives as many triples. [cost]
TRIPLE_EVENTS = 40_000  # Around the coincidences of a pair, at most, for that to be done. [cost]
SEED_SPACING = 8  # Widths between a seed's occurrences, at least: dense counts give more.
JOINING = 0.5  # The share of occurrences that a seed's unit is first taken to join. [cad]
FAINT_JOINING = 0.25  # The other share that is tried. [faint_synchrony_12]
PATIENCE = 11  # Seeds that may fail in a row; a fitted one counts twice. [faint_sequences_30]
FEW_TRIES = 4  # The same for starts from windows, and for motifs of the population. [cost]
PROGRESS = 0.02  # The share of F that a motif on known units must add, to renew those. [cost]
N_WINDOWS = 128, 384  # That are compared, in a small scope and a large one. [rare_in_an_hour]
BUSIEST = 2.0  # Spikes a window. A busier unit matches at any shift, and is left out of that.
MATCH_SLACK = 0.04  # Of the motif length: how far apart two windows' spikes may lie.

# Occurrences.
MIN_WIDTH = 0.4  # Bins. Binning blurs even exact timing this much. [cad]
SUPPORT = 2.7  # Widths from its centre at which a field ends. [cost]
FLOOR = 4.0  # Nats below even odds from which an occurrence is ignored. [disturbed_songbird]
COMMON_FLOOR = 3.0  # The same for a motif with `ENOUGH` occurrences. [faint_synchrony_8]
TAKES_PART = 0.3  # Nats that a member must add to be one of the two needed. [held_out_place_cells]
MIN_BACKGROUND = 0.3  # The share of a unit's spikes that is always background. [songbird]
AMPLITUDE_SHAPE = 8.0  # Of the amplitudes' gamma prior: they vary by a third. [held_out_songbird]
AMPLITUDE_SPIKES = 25  # An occurrence with fewer shows too little of its amplitude.
HEAVY = 8.0  # Spikes an occurrence. A motif with more is also sought at half strength.
FAINTEST = 0.35  # The amplitude below which it is not.
FEW_UNSEEN = 0.25  # With a smaller share of unseen occurrences, none is assumed. [test_detect]
MAX_CORRECTION = 3.0  # Factor for doubtful or unseen occurrences. [faint_synchrony_12, test_moves]
USUAL_WARP = 0.3  # The `max_warp` of a motif whose speed is seen to vary. [place_cells]

# Members and fields.
MEMBER_COST = 2.0  # Nats for each e-fold of occurrences: chance gives more. [faint_synchrony_12]
FEW_OCCURRENCES = 15  # Up to so many, chance gives little, and members cost little. [sparse]
OUTSIDE = 3  # Nats that a lag outside the motif's own costs more. [faint_synchrony_12]
BEYOND_DOUBT = 7.0  # Nats beyond the logarithm of the number of units. [halts]
MIN_MASS = 0.1  # Of the typical member's spikes. A unit with less is a bystander.
DOUBTFUL_MASS = 0.35  # The same for a unit that is not beyond doubt. [disturbed_songbird]
DIFFUSE = 2.0  # Typical widths. A weak field that is wider has no clear lag. [place_cells_order]
WIDTH_PRIOR = 3  # Spikes. They draw the width of a field with few to the typical one.
MAX_FIELDS = 6  # Of one unit. [cost]
NEXT_FIELD = 0.3  # The least height of a further field, over the first. [held_out_place_cells]
SHARPER = 1.8  # A part of a bump that stands this much higher is a field of its own. [test_detect]
CUT_OFF = 0.08  # The share of its fields that a motif may lose to its window. [long_chain]
SMOOTH = 1.5  # Usual gaps between lags, over which the fields' density is smoothed. [long_chain]
PAUSE = 0.25  # The share of its usual level under which that density pauses. [routes_shuttle]
BLURRED = 1.25  # Times as wide are the fields beyond a pause of varying length. [routes_shuttle]

# Fitting and moves.
MAX_ROUNDS = 6  # Of finding occurrences and fitting fields. [weak]
CONVERGED = 0.2  # The relative change of members, evidence and rate that ends them. [cost]
ENOUGH = 100  # Certain occurrences on which a motif is fitted. [cost]
MANY_SPIKES = 300  # In an occurrence. A motif with more is fitted on fewer. [cost]
FINAL_CARE = 3  # Times as closely must members and evidence settle at the end. [sparse]
FINAL_ROUNDS = 8  # The rounds that they have for it. [sparse]
FINAL_SPIKES = 8000  # Of a motif's own, on which it is fitted at the end. [disturbed_place_cells]
AMPLE = 400  # Certain occurrences, enough to show whether they form clusters. [cost]
FIRST_EVENTS = 600_000  # In the part of a large recording that is searched first. [cost]
FIRST_UNITS = 400  # With more units, that part is larger in proportion. [cost]
FEW_SURE = 50  # A motif with fewer certain occurrences there is fitted on the whole. [cost]
REDUNDANCY = 0.5  # The weight of the overlap in the objective. [disturbed_place_cells]
SAME = 0.5  # The share of members or occurrences that makes two motifs one. [disturbed_songbird]
SHARED = 0.2  # The overlap of members from which motifs bear on each other. [disturbed_songbird]
WIDER = 1.8  # Times the spread, from which a motif is no version of another. [test_consensus]
CLUSTER_SIZE = 10  # Occurrences for each of many clusters. Fewer always form some. [reaches]
SCATTER = 0.75  # Within two clusters, over what they leave of a Gaussian heap. [human]
MANY_SCATTER = 0.65  # The same for more clusters. [disturbed_place_cells]
ALIKE = 0.7  # The agreement from which the two results of a split are one pattern. [halts]
SPLIT_ROUNDS = 3  # In which the two results of a split are fitted beside each other. [routes_day19]
TIE = 0.05  # The share of a motif's gain within which F cannot judge a split. [routes_day19]
IN_TURN = 0.85  # The share of pairs of occurrences in which a successor's comes later. [turnover]
RECURS = 0.5  # The mean overlap with its versions in other searches, for a motif. [later_day19]

# Time scales.
FAINT_GAIN = 300  # Nats. A motif with less may have others unseen beside it. [weak, rich]
LAST_EFFORT = 3  # Times as many pairs of events and faint seeds in the last searches. [trio, weak]
OWN_SHARE = 0.4  # Of a motif's gain, that the motifs of other scales must leave it. [cad]
VERSION_SHARE = 0.8  # The same if a finer one has its members and their order. [cad]
FINER = 0.3  # The power of the bin size by which near ties go to the finer scale. [reaches]
WHOLE = 0.5  # A pattern's least share of a piece's gain and rate; its most of the time. [long]
WIDE_FIELD = 0.08  # Of the window. Wider fields go to a longer one. [held_out_place_cells]
LONGER = 8  # The factor from the longest window to one that is added. [long_chain]
LEAST_STEP = 1.5  # The least factor between two time scales. [test_consensus]
