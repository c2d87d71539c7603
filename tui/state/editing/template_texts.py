"""A commented first model of each kind, to edit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Template:
    """In `text`, {0} and {1} are the series' names, and the rest is from `template._numbers`."""

    name: str
    about: str
    series: tuple[str, ...]
    """What it calls its series where the data have none for them."""
    text: str
    words: str = ""
    """Others that it is found by."""


TEMPLATES = (
    Template(
        "predator-prey",
        "Two populations, in continuous time",
        ("prey", "predator"),
        """\
# Prey H and predator P
# Each equation gives a rate of change: gains less losses.
dH/dt = r*H - a*H*P
dP/dt = b*H*P - d*P

# What is counted. It may be a formula, such as q*H.
observe {0} = H
observe {1} = P

# A fit moves each value, unless "fixed" follows it.
r = {rate:.3g}  # growth rate of the prey
a = {rate_per_size[1]:.3g}  # attack rate
b = {rate_per_size[0]:.3g}  # predators born per meeting
d = {rate:.3g}  # death rate of the predator
H(0) = {start[0]:.4g}  # prey at the start
P(0) = {start[1]:.4g}  # predators at the start
""",
    ),
    Template(
        "logistic",
        "One population that levels off",
        ("count",),
        """\
# Logistic growth
# The equation gives the rate of change of N.
dN/dt = r*N*(1 - N/K)

# What is counted. It may be a formula, such as q*N.
observe {0} = N

# A fit moves each value, unless "fixed" follows it.
r = {rate:.3g}  # growth rate
K = {size[0]:.3g}  # carrying capacity
N(0) = {start[0]:.4g}  # population at the start
""",
        "carrying capacity growth rate verhulst",
    ),
    Template(
        "seasonal",
        "One population driven by a repeating season",
        ("count",),
        """\
# Growth in a seasonal environment
# time is the record's own clock. A named term keeps an equation short.
capacity = K*(1 + swing*cos(2*pi*(time - best)/period))
dN/dt = r*N*(1 - N/capacity)

observe {0} = N

# If you know the period, such as a year, type it and write "fixed".
period = {period:.3g} in [{periods[0]:.3g}, {periods[1]:.3g}]  # length of one round
best = {bests[1]:.10g} in [{bests[0]:.10g}, {bests[2]:.10g}]  # a time when capacity peaks
swing = 0.5 in [0, 0.95]  # strength of the seasons
r = {rate:.3g} in [0, {fastest:.3g}]  # growth rate
K = {size[0]:.3g}  # mean carrying capacity
N(0) = {start[0]:.4g}  # population at the start
""",
        "seasonality annual periodic forcing",
    ),
    Template(
        "map",
        "One population, from one generation to the next",
        ("count",),
        """\
# Ricker's map, with a lag
# A map gives the next value. N(t-1) is the value one step before N.
N(t+1) = N*exp(r*(1 - ((1 - w)*N + w*N(t-1))/K))
{step}  # the time from one value to the next

observe {0} = N

r = 0.8  # growth in one step, when rare
w = 0.5 in [0, 1]  # share of crowding that is felt a step late
K = {size[0]:.3g}  # carrying capacity
N(0) = {start[0]:.4g}  # population at the start
""",
        "discrete time difference equation ricker lag",
    ),
    Template(
        "delay",
        "One population that feels its crowding late",
        ("count",),
        """\
# Logistic growth with a delay
# N(t - tau) is N as it was, tau earlier. It cycles if r*tau is over 1.57.
dN/dt = r*N*(1 - N(t - tau)/K)

observe {0} = N

r = {delayed_rate:.3g}  # growth rate
tau = {delay:.3g}  # the delay
K = {size[0]:.3g}  # carrying capacity
N(0) = {start[0]:.4g}  # population at the start
""",
        "dde time lag delayed hutchinson maturation",
    ),
    Template(
        "event",
        "One population, cut down at one moment",
        ("count",),
        """\
# Logistic growth with a cull
dN/dt = r*N*(1 - N/K)

# An event changes N at once. To repeat it, write "every 1:" in place of "at when:".
at when: N = N*(1 - cull)

observe {0} = N

when = {middle:.10g} in [{first:.10g}, {last:.10g}]  # time of the cull
cull = 0.3 in [0, 0.99]  # share that is removed
r = {rate:.3g}  # growth rate
K = {size[0]:.3g}  # carrying capacity
N(0) = {start[0]:.4g}  # population at the start
""",
        "harvest fishing hunting cull pulse stocking intervention impulse",
    ),
    Template(
        "input",
        "One population driven by another series",
        ("count",),
        """\
# Growth that depends on another series
# An input is read from the data, and is not scored.
input {driver}
unusual = ({driver} - usual)/spread
dN/dt = r*N*(1 - N/(K*exp(effect*unusual)))

observe {0} = N

effect = 0.1 in [-3, 3]  # how much the input raises the capacity
usual = {usual:.4g} fixed  # the input's mean
spread = {spread:.4g} fixed  # its standard deviation
r = {rate:.3g}  # growth rate
K = {size[0]:.3g}  # carrying capacity
N(0) = {start[0]:.4g}  # population at the start
""",
        "covariate forcing driver weather climate rain temperature",
    ),
    Template(
        "groups",
        "The same growth in several flasks or sites",
        ("count",),
        """\
# Logistic growth in several groups
# Each series is a group, unless "by" in the data form names a column.
dN/dt = r*N*(1 - N/K)

observe {0} = N

# A value marked "each" differs among the groups. So do initial values.
r = {rate:.3g} each  # growth rate
K = {size[0]:.3g}  # carrying capacity
N(0) = {start[0]:.4g}  # population at the start
""",
        "treatment replicates populations experiment panel by",
    ),
    Template(
        "noise",
        "A map with chance in the population and the counts",
        ("count",),
        """\
# Ricker's map with noise
N(t+1) = N*exp(r*(1 - ((1 - w)*N + w*N(t-1))/K))
{step}  # the time from one value to the next

# A ~ reads "is distributed as". Process noise moves the population itself.
noise N ~ lognormal(process)
# Noise in the counts does not carry over to later times.
observe {0} = N ~ {family}(counting)

# Counts alone seldom tell the two noises apart. So counting is fixed, at
# a guess: type what you know, or take "fixed" away to have it fitted.
process = 0.3  # size of good and bad luck, on a log scale
counting = {known_scatter:.3g} fixed  # size of the errors in the counts
r = 0.5  # growth in one step, when rare
w = 0.5 in [0, 1]  # share of crowding that is felt a step late
K = {size[0]:.3g}  # carrying capacity
N(0) = {start[0]:.4g}  # population at the start
""",
        "environmental stochasticity random process observation measurement error "
        "demographic state-space kalman",
    ),
    Template(
        "priors",
        "One population, with what is known beforehand",
        ("count",),
        """\
# Logistic growth with priors
dN/dt = r*N*(1 - N/K)

# A ~ reads "is distributed as". Here it says how the counts scatter.
observe {0} = N ~ {family}(counting)

# After a value it gives a prior, which only the Posterior page reads.
# These are wide guesses from the counts: put what you know in their place.
r = {rate:.3g} ~ lognormal({log_rate:.3g}, 1)  # growth rate
K = {size[0]:.3g} ~ lognormal({log_size:.3g}, 1)  # carrying capacity
N(0) = {start[0]:.4g}  # population at the start
counting = {scatter:.3g}  # size of the errors in the counts
""",
        "bayesian likelihood",
    ),
)
