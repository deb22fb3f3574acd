"""The user's own programs and payload files, which only a deployment and a profile touch.

`specs` refuses them unless they are allowed, and adds them to the emulator's specification.
`summaries` turns what they did into records.
"""
