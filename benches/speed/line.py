"""The line of machines of searches.rs for libFAUDES. The argument is their number."""
import sys

import faudes

faudes.StateNamesOff()
count = int(sys.argv[1])


def product(parts):
    whole = parts[0]
    for part in parts[1:]:
        whole, so_far = faudes.System(), whole
        faudes.Parallel(so_far, part, whole)
    return whole


def machine(number):
    part = faudes.System()
    idle, busy = part.InsState(), part.InsState()
    part.SetInitState(idle)
    part.SetMarkedState(idle)
    part.SetTransition(idle, part.InsControllableEvent(f"start{number}"), busy)
    part.SetTransition(busy, part.InsEvent(f"done{number}"), idle)
    return part


def buffer(number):
    part = faudes.System()
    put, take = part.InsEvent(f"done{number}"), part.InsControllableEvent(f"start{number + 1}")
    levels = [part.InsMarkedState() for _ in range(4)]
    part.SetInitState(levels[0])
    for low, high in zip(levels, levels[1:]):
        part.SetTransition(low, put, high)
        part.SetTransition(high, take, low)
    return part


plant, allowed = product([machine(k) for k in range(count)]), product([buffer(k) for k in range(count - 1)])
faudes.InvProject(allowed, plant.Alphabet())
supervisor = faudes.System()
faudes.SupCon(plant, allowed, supervisor)
print(supervisor.Size())
