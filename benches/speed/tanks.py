"""The tanks of searches.rs for libFAUDES. That file sets LEVELS."""
import faudes

faudes.StateNamesOff()
plant = None
for number in range(3):
    tank = faudes.System()
    fill, drain = tank.InsControllableEvent(f"fill{number}"), tank.InsEvent(f"drain{number}")
    levels = [tank.InsState() for _ in range(LEVELS)]
    tank.SetInitState(levels[0])
    tank.SetMarkedState(levels[0])
    for low, high in zip(levels, levels[1:]):
        tank.SetTransition(low, fill, high)
        tank.SetTransition(high, drain, low)
    so_far, plant = plant, tank
    if so_far is not None:
        plant = faudes.System()
        faudes.Parallel(so_far, tank, plant)

full = plant.InitState()
for number in list(range(3)) * (LEVELS - 1):
    full = plant.SuccessorState(full, plant.EventIndex(f"fill{number}"))
allowed, supervisor = faudes.System(plant), faudes.System()
allowed.DelState(full)
faudes.SupCon(plant, allowed, supervisor)
print(supervisor.Size(), supervisor.TransRelSize())
