"""The papers, and what each asks."""

QUESTIONS = {
    "deng2018": "Why do the lynx peak before the hares in the pelt counts? Deng fits equations in "
    "which pelts are the trappers' catch, and not the animals alive.",
    "bulmer1974": "Which of Canada's animals share the ten-year cycle? Bulmer tests each fur "
    "record for a regular wave, and measures its size and its timing.",
    "stenseth1997": "How many earlier years does this year's count depend on? Stenseth and others "
    "find three for the hare and two for the lynx, and read that as a food web.",
    "stenseth1999": "Do lynx cycle alike in regions that share a climate? Stenseth and others fit "
    "one rule to the increase and another to the decline, and compare the regions.",
    "vik2008": "How does each species affect the other's growth? Vik and others fit hare and lynx "
    "together, from counts that were made in the same region.",
}
PAPERS = tuple(QUESTIONS)
