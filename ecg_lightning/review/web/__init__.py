"""The page of `ecg-review`, and the server behind it.

`server` listens, `guard` refuses what does not come from the page, and `app` answers the rest from the `workspace`.
`views` and `family_views` gather what the page draws. Its script is in `page/`, whose `types.js` describes the answers.
"""
