"""Files in and out. `reading` serves plan, publish and explain; `writing` serves plan and export."""
