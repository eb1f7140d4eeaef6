"""The report as JSON. Every field is always present; docs/cli.md describes them."""

from dataclasses import asdict
from typing import Any

from bot import __version__
from bot.facts.fact import Fact
from bot.outcome import Answer, FileOutcome, Property
from bot.report import words
from bot.report.note import Note
from bot.report.report import Report
from bot.verify.reasons import Reason
from bot.verify.results import Condition, Counterexample, Defect, DefectSearch, Verdict

Json = dict[str, Any]


def to_json(report: Report) -> Json:
    outcome = report.outcome
    return {
        "schema": 1,
        "files": [_file(file, report) for file in outcome.files],
        "findings": [_finding(note) for note in report.notes if note.kind != "fact"],
        "headline": report.headline,
        "changes": changes_of(report),
        "tests": [asdict(test) for test in outcome.tests],
        "unchecked": [asdict(each) | {"lines": list(each.lines)} for each in outcome.unchecked],
        "assumptions": report.assumptions,
        "scenarios": asdict(outcome.scenarios),
        "promised_same": outcome.promised_same or None,
        "neutral": report.is_neutral,
        "counts": asdict(report.counts),
        "problems": list(report.problems),
        "remarks": list(report.remarks),
        "model": outcome.model,
        "usage": [asdict(stage) for stage in outcome.usage],
        "generated": asdict(outcome.generated) | {"files": dict(outcome.generated.files)}
        if outcome.generated
        else None,
        "answer": _answer(outcome.answer) if outcome.answer else None,
        "exit_status": report.exit_status,
        "version": __version__,
    }


def changes_of(report: Report) -> list[Json]:
    return [
        {
            "path": change.path,
            "function": change.function,
            "line": change.line,
            "status": change.status,
            "k": change.k,
            "given": [_condition(condition, change.path) for condition in change.given],
            "runs": change.runs,
            "reason": change.reason,
            "example": asdict(change.example) if change.example else None,
            "further": [asdict(example) for example in change.further],
            "changed_lines": list(change.changed_lines),
            "unreached_lines": list(change.unreached_lines),
        }
        for change in report.outcome.changes
    ]


def _defects(file: FileOutcome, report: Report) -> list[Defect]:
    """The checkers', and those that scenarios showed in the file. One that needs a condition is only a finding."""
    defects = list(file.result.defects)
    known = {(defect.kind, defect.line) for defect in defects}
    for found in report.outcome.run_findings:
        kind = next((kind for kind in words.DEFECTS if kind == found.rule), None)
        if kind and found.at.path == file.path and not found.example.needs and (kind, found.at.line) not in known:
            defects.append(Defect(kind, found.at.function, found.at.line, found.example, found.message))
    return defects


def _file(file: FileOutcome, report: Report) -> Json:
    result, search, defects = file.result, file.result.defect_search, _defects(file, report)
    if defects and search.ruled_out:
        search = DefectSearch(runs=search.runs, why=Reason("defect-found"))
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
            for defect in defects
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
        "assumptions": [
            {"kind": each.kind, "subject": each.subject, "condition": each.condition, "setting": each.setting or None}
            for each in result.assumptions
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
    return asdict(example) | {"argv": list(example.argv), "files": dict(example.files)} if example else None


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
        "function": note.blamed[1] or None,
        "cause": asdict(note.cause) if note.cause else None,
        "test": note.example and note.example.test,
        "command": note.example and note.example.command,
    }


def _answer(answer: Answer) -> Json:
    return {
        "question": answer.question,
        "status": "refuted" if answer.is_refuted else "proved" if answer.is_proved else "undecided",
        "claims": [verdict.id for verdict in answer.verdicts],
        "helpers": answer.helpers,
    }
