"""The report as JSON. Every field is always present; docs/cli.md describes them."""

from dataclasses import asdict
from typing import Any

from bot import __version__
from bot.facts.fact import Fact
from bot.outcome import Answer, FileOutcome, Property
from bot.report import words
from bot.report.notes import Note
from bot.report.report import Report
from bot.verify.reasons import Reason
from bot.verify.results import Condition, Counterexample, Verdict

Json = dict[str, Any]


def to_json(report: Report) -> Json:
    outcome = report.outcome
    return {
        "schema": 1,
        "files": [_file(file) for file in outcome.files],
        "findings": [_finding(note) for note in report.notes if note.kind != "fact"],
        "counts": asdict(report.counts),
        "problems": list(report.problems),
        "remarks": list(report.remarks),
        "model": outcome.model,
        "usage": [asdict(stage) for stage in outcome.usage],
        "generated": asdict(outcome.generated) if outcome.generated else None,
        "answer": _answer(outcome.answer) if outcome.answer else None,
        "exit_status": report.exit_status,
        "version": __version__,
    }


def _file(file: FileOutcome) -> Json:
    result, search = file.result, file.result.defect_search
    return {
        "path": result.path,
        "error": result.error,
        "assertions": [_verdict(verdict, file.path) for verdict in result.assertions],
        "defects": [
            {
                "kind": defect.kind,
                "line": defect.line,
                "counterexample": _example(defect.counterexample),
                "path": defect.path or file.path,
                "column": defect.column,
                "function": defect.function,
                "message": defect.message,
            }
            for defect in result.defects
        ],
        "defect_search": {
            "ruled_out": search.ruled_out,
            "k": search.k,
            "runs": search.runs,
            "kinds": list(search.kinds),
            **_reason(search.why),
        },
        "new_facts": [_fact(fact, file.path) for fact in file.facts],
        "committed_facts": [
            _fact(standing.fact, file.path) | {"state": standing.state, "message": standing.message}
            for standing in file.standings
        ],
        "properties": [_property(stated, file.path) for stated in file.properties],
        "retractions": [asdict(retraction) for retraction in file.retractions],
        "functions": list(result.functions),
        "skipped": list(result.skipped),
        "notes": list(result.notes),
        "seconds": round(result.seconds, 3),
        "cached": result.cached,
        "unchecked": [
            {"function": each.function, "line": each.line, "end_line": each.end_line, **_reason(each.why)}
            for each in result.unchecked
        ],
        "stats": asdict(result.stats) if result.stats else None,
    }


def _reason(why: Reason | None) -> Json:
    return {"reason": why and str(why), "cause": why and why.cause, "setting": (why and why.setting) or None}


def _verdict(verdict: Verdict, path: str) -> Json:
    return {
        "id": verdict.id,
        "origin": verdict.origin,
        "status": verdict.status,
        **_claim(verdict, path),
        "column": verdict.column,
        "reason": verdict.reason,
        "cause": verdict.why and verdict.why.cause,
        "counterexample": _example(verdict.counterexample),
    }


def _fact(fact: Fact, path: str) -> Json:
    return {"sentence": fact.sentence, **_claim(fact, path), "helpers": fact.helpers}


def _claim(claim: Verdict | Fact, path: str) -> Json:
    """What is claimed, where, and in which scope."""
    return {
        "function": claim.function,
        "line": claim.line,
        "predicate": claim.predicate,
        "k": claim.k,
        "reduced": dict(claim.reduced),
        "given": [_condition(condition, path) for condition in claim.given],
    }


def _condition(condition: Condition, path: str) -> Json:
    return {
        "line": condition.line,
        "predicate": condition.predicate,
        "kind": condition.kind,
        "function": condition.function,
        "path": condition.path or path,
        "setting": condition.setting or None,
    }


def _example(example: Counterexample | None) -> Json | None:
    return asdict(example) | {"argv": list(example.argv)} if example else None


def _property(stated: Property, path: str) -> Json:
    scope = words.weakest(stated.facts)
    return {
        "id": stated.id,
        "text": stated.text,
        "status": words.property_status(stated),
        "support": words.support(stated),
        "scope": {"k": scope.k, "reduced": scope.reduced, "conditional": bool(scope.given)} if stated.facts else None,
        "claims": [claim.id for claim in stated.claims],
        "facts": [_fact(fact, path) for fact in stated.facts],
    }


def _finding(note: Note) -> Json:
    suggestion = note.suggestion
    return {
        "kind": note.kind,
        "rule": note.rule,
        "path": note.path,
        "line": note.line,
        "end_line": note.end_line,
        "column": note.column,
        "message": note.message,
        "fails": note.fails,
        "inherited": note.inherited,
        "waiver": note.waiver.reason if note.waiver else None,
        "replacement": list(suggestion.lines) if suggestion else None,
    }


def _answer(answer: Answer) -> Json:
    return {
        "question": answer.question,
        "status": "refuted" if answer.is_refuted else "proved" if answer.is_proved else "undecided",
        "claims": [verdict.id for verdict in answer.verdicts],
        "helpers": answer.helpers,
    }
