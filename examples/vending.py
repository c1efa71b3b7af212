"""The drinks machine of vending.sdl, written by hand. It speaks the lines of `sdlc run --io jsonl`."""

import json
import sys
from typing import Any

Signal = dict[str, Any]

CENTS = {"ten": 10, "twenty": 20, "fifty": 50}
PRICES = {"tea": 40, "coffee": 70}
MOST_CREDIT = 100


def signal(name: str, *args: object) -> Signal:
    return {"signal": name, "args": list(args)}


class Vending:
    def __init__(self) -> None:
        self.paid = 0
        self.left = {"tea": 2, "coffee": 2}

    def insert(self, coin: str) -> list[Signal]:
        if self.paid >= MOST_CREDIT:
            return [signal("rejected", coin)]
        self.paid += CENTS[coin]
        return [signal("credit", self.paid)]

    def choose(self, drink: str) -> list[Signal]:
        if self.paid == 0:
            return []
        if self.left[drink] == 0:
            return [signal("sold_out")]
        if self.paid < PRICES[drink]:
            return [signal("short", PRICES[drink] - self.paid)]
        self.paid -= PRICES[drink]
        self.left[drink] -= 1
        return [signal("pour", drink), *self.cancel()]

    def cancel(self) -> list[Signal]:
        change = self.paid
        self.paid = 0
        return [signal("change", change)] if change > 0 else []

    def refill(self) -> list[Signal]:
        if self.paid == 0:
            self.left = {"tea": 2, "coffee": 2}
        return []

    def take(self, line: dict[str, Any]) -> list[Signal]:
        match line:
            case {"signal": "insert", "args": [coin]}:
                return self.insert(coin)
            case {"signal": "choose", "args": [drink]}:
                return self.choose(drink)
            case {"signal": "cancel"}:
                return self.cancel()
            case {"signal": "refill"}:
                return self.refill()
            case _:
                # This machine has no timer, so nothing happens in a `wait`.
                return []


def answer(outputs: list[Signal]) -> None:
    print(json.dumps({"outputs": outputs}), flush=True)


if __name__ == "__main__":
    machine = Vending()
    answer([])
    for text in sys.stdin:
        answer(machine.take(json.loads(text)))
