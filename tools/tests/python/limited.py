# SPDX-License-Identifier: MIT
"""The application that test_gunicorn serves."""

import os

from flask import Flask
from flask_limiter import Limiter

import kdict.limits

app = Flask("limited")
limiter = Limiter(lambda: "everyone", app=app, storage_uri="kdict://limits")
workers = kdict.open("workers")
admitted = kdict.open("admitted")


@app.route("/")
@limiter.limit("100/hour")
def page():
    admitted.incr("n")
    return "welcome"


@app.after_request
def sign(response):
    workers[str(os.getpid())] = b""
    return response
