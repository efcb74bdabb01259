"""Tree-level events for q qbar' -> four leptons, or two leptons and a dark pair."""

from analysis_utils.generator.acceptance import REFERENCE_SETUP, SearchBias, Setup
from analysis_utils.generator.amplitudes import squared_matrix_element
from analysis_utils.generator.hard_events import HardEvents, matrix_elements
from analysis_utils.generator.integrand import Integrand
from analysis_utils.generator.process import parse_process
from analysis_utils.generator.search import search_integrands
from analysis_utils.generator.standalone import CrossSection, cross_section, generate_lhe
from analysis_utils.generator.unweighting import Unweighter, draw_events, prepare

__all__ = [
    "REFERENCE_SETUP",
    "CrossSection",
    "HardEvents",
    "Integrand",
    "SearchBias",
    "Setup",
    "Unweighter",
    "cross_section",
    "draw_events",
    "generate_lhe",
    "matrix_elements",
    "parse_process",
    "prepare",
    "search_integrands",
    "squared_matrix_element",
]
