"""A laboratory's work, in four rooms. Import from a room's door, which is its `__init__`.

- `procedure`: the pure rules of a test
- `journal`: what is stored
- `bench`: the instruments and stations, live
- `office`: lots, approval, audit and accounts
"""
