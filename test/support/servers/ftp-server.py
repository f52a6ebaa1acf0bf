"""pyftpdlib on loopback. Its one argument is JSON: see startFtp. It logs each command, and injects faults."""
import json
import logging
import os
import sys

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler, TLS_FTPHandler
from pyftpdlib.servers import FTPServer

PERMISSIONS = 'elradfmwMT'


def make_handler(options):
    base = TLS_FTPHandler if options.get('certificate') else FTPHandler
    listing = options['listing']
    without = set(options['without'])
    if listing != 'mlsd':
        without |= {'MLSD', 'MLST'}
    if listing.startswith('nlst'):
        without.add('LIST')

    def take_fault(line):
        with open(options['faults']) as file:
            faults = [json.loads(each) for each in file]
        for index, fault in enumerate(faults):
            if line.startswith(fault['on']) and Handler.used.get(index, 0) < fault.get('times', 1):
                Handler.used[index] = Handler.used.get(index, 0) + 1
                return fault
        return None

    class Handler(base):
        proto_cmds = {name: value for name, value in base.proto_cmds.items() if name not in without}
        auth_failed_timeout = 0
        masquerade_address = options.get('masquerade')
        used = {}
        late_fault = None
        damage = None

        def pre_process_command(self, line, cmd, arg):
            with open(options['log'], 'a', encoding='utf8') as log:
                log.write(line + '\n')
            fault = take_fault(line)
            if fault and 'damage' in fault:
                self.damage, fault = fault['damage'], None
            if fault and fault.get('dropData'):
                self.drop_data()
                fault = fault if 'reply' in fault else None
            if fault and 'data' in fault:
                return self.push_dtp_data(fault['data'].encode(), cmd=cmd)
            if fault and not fault.get('after'):
                return self.inject(fault)
            self.late_fault = fault
            return super().pre_process_command(line, cmd, arg)

        def respond(self, resp, *args, **kwargs):
            if self.late_fault and not resp.startswith('1'):
                fault, self.late_fault = self.late_fault, None
                return self.inject(fault)
            return super().respond(resp, *args, **kwargs)

        def drop_data(self):
            if self.data_channel is None:
                self._dtp_acceptor.handle_accept()
            self.data_channel.close()

        def inject(self, fault):
            if 'reply' in fault:
                super().respond(fault['reply'])
            if fault.get('drop'):
                self.close_when_done()

        def ftp_NLST(self, path):
            if listing == 'nlst' or not os.access(path, os.R_OK):
                return super().ftp_NLST(path)
            names = sorted(os.listdir(path))
            if listing == 'nlst-visible':
                names = [name for name in names if not name.startswith('.')]
            lines = [self.fs.fs2ftp(os.path.join(path, name)) + '\r\n' for name in names]
            if not lines:
                return self.respond('550 No files found.')
            return self.push_dtp_data(''.join(lines).encode(), cmd='NLST')

    Handler.authorizer = DummyAuthorizer()
    for user, password in options['users'].items():
        Handler.authorizer.add_user(user, password, options['root'], perm=PERMISSIONS)
    if options.get('certificate'):
        Handler.certfile, Handler.keyfile = options['certificate'], options['key']
        Handler.tls_control_required = Handler.tls_data_required = True
    return Handler


def serve(handler, options):
    logging.basicConfig(level=logging.WARNING)
    FTPServer(('127.0.0.1', options['port']), handler).serve_forever()


if __name__ == '__main__':
    given = json.loads(sys.argv[1])
    serve(make_handler(given), given)
