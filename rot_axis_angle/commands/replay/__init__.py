"""The replay command: plays a bag through the real node, and checks what comes out."""
