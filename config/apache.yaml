# An Apache access log. Paste your own LogFormat: it needs %D or %{ms}T.

sources:
  apache:
    type: file
    path: /var/log/apache2/access.log
    format: apache
    log_format: |
      LogFormat "%h %l %u %t \"%r\" %>s %O \"%{Referer}i\" \"%{User-Agent}i\" %D" timed
    routes: ["/users/{id}", /cart, /static/*] # Every other path is the route "other".

monitors:
  - name: apache
    by: [route]
    suspects: [status_class]
    anomalies: { ignore_below: 50ms } # Without this, going from 2 ms to 6 ms would wake someone.
