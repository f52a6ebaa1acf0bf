"""ftp-server.py with RFC 2228's GSSAPI mechanism. For its options, see startGssapiFtp."""
import json
import os
import runpy
import struct
import sys
from base64 import b64decode, b64encode

import gssapi
from pyftpdlib.handlers import DTPHandler

plain = runpy.run_path(os.path.join(os.path.dirname(__file__), 'ftp-server.py'))
BUFFER_BYTES = 32768
BLOCK_BYTES = BUFFER_BYTES - 128


def flip(token):
    return token[:-1] + bytes([token[-1] ^ 1])


class Blocks:
    """Wraps what a producer gives, and ends with an empty block."""

    def __init__(self, handler, producer, data=b''):
        self.handler, self.producer, self.data, self.ended = handler, producer, data, False

    def more(self):
        if self.ended:
            return b''
        self.data = self.data or (self.producer.more() if self.producer else b'')
        block, self.data = self.data[:BLOCK_BYTES], self.data[BLOCK_BYTES:]
        self.ended = not block
        if self.ended and self.handler.take('cut-data'):
            return b''
        token = self.handler.security.wrap(block, self.handler.level == 'P').message
        return struct.pack('>I', len(token)) + (flip(token) if self.handler.take('alter-data') else token)


class Data(DTPHandler):
    pending = b''

    def push(self, data):
        if self.cmd_channel.level == 'C':
            return super().push(data)
        return super().push_with_producer(Blocks(self.cmd_channel, None, data))

    def push_with_producer(self, producer):
        return super().push_with_producer(producer if self.cmd_channel.level == 'C' else Blocks(self.cmd_channel, producer))

    def enable_receiving(self, type, cmd):
        super().enable_receiving(type, cmd)
        if self.cmd_channel.level != 'C':
            self._data_wrapper = self.unwrap

    def unwrap(self, chunk):
        self.pending += chunk
        data = b''
        while len(self.pending) >= 4 and len(self.pending) >= (end := 4 + struct.unpack('>I', self.pending[:4])[0]):
            if end - 4 > BUFFER_BYTES:
                raise ValueError('a block exceeds the agreed size')
            data += self.cmd_channel.security.unwrap(self.pending[4:end]).message
            self.pending = self.pending[end:]
        return data


def make_handler(options):
    class Handler(plain['make_handler'](options)):
        dtp_handler = Data
        use_sendfile = False
        security = None
        is_secured = False
        is_private = False
        level = 'C'
        unsent = ''
        previous = b''

        def take(self, damage):
            if self.damage != damage:
                return False
            self.damage = None
            return True

        def collect_incoming_data(self, data):
            # Tokens are longer than the lines that pyftpdlib allows.
            self._in_buffer.append(data)

        def pre_process_command(self, line, cmd, arg):
            with open(options['log'] + '.wire', 'a', encoding='utf8') as log:
                log.write(line + '\n')
            if self.is_secured:
                if cmd not in ('MIC', 'ENC'):
                    return self.respond('533 Commands must be signed.')
                opened = self.security.unwrap(b64decode(arg))
                self.is_private = opened.encrypted
                line = opened.message.decode().rstrip('\0\r\n')
                cmd, _, arg = line.partition(' ')
            elif cmd not in ('AUTH', 'ADAT') and not options.get('allowPlain'):
                return self.respond('530 Use AUTH GSSAPI first.')
            return super().pre_process_command(line, cmd.upper(), arg)

        def push(self, text):
            if not self.is_secured or self.take('unsigned'):
                return super().push(text)
            self.unsent += text
            lines = self.unsent.split('\r\n')[:-1]
            if not lines or not lines[-1].startswith(lines[0][:3] + ' '):
                return None
            self.unsent = ''
            private = self.is_private or bool(options.get('privateReplies'))
            tokens = [self.security.wrap(f'{line}\r\n'.encode(), private).message for line in lines]
            if self.take('alter'):
                tokens[-1] = flip(tokens[-1])
            if self.take('replay'):
                tokens = [self.previous]
            if self.take('reorder'):
                tokens[1], tokens[2] = tokens[2], tokens[1]
            if self.take('split'):
                tokens = tokens[:1]
            self.previous = tokens[-1]
            marks = '-' * (len(tokens) - 1) + ' '
            code = 632 if private else 631
            return super().push(''.join(f'{code}{mark}{b64encode(token).decode()}\r\n' for mark, token in zip(marks, tokens)))

        def ftp_AUTH(self, mechanism):
            if mechanism != 'GSSAPI':
                return self.respond('504 Unknown mechanism.')
            self.security = gssapi.SecurityContext(usage='accept')
            return self.respond('334 Send ADAT.')

        def ftp_ADAT(self, argument):
            try:
                token = self.security.step(b64decode(argument))
                accepted = self.security.complete and str(self.security.target_name).startswith(options.get('service', ''))
            except gssapi.exceptions.GSSError:
                accepted = False
            if not accepted:
                return self.respond('535 The ticket is not accepted.')
            token = flip(token) if self.take('alter') else token
            self.respond('235 Accepted.' if self.take('unproven') else f'235 ADAT={b64encode(token).decode()}')
            self.is_secured = True
            return None

        def ftp_USER(self, user):
            if not self.is_secured or str(self.security.initiator_name).split('@')[0] != user:
                return super().ftp_USER(user)
            self.username = user
            return self.handle_auth_success(options['root'], '', 'The ticket is enough.')

        def respond(self, resp, *args, **kwargs):
            return super().respond(resp.replace('230 The ticket', '232 The ticket'), *args, **kwargs)

        def ftp_PBSZ(self, size):
            self.respond(f'200 PBSZ={min(int(size), BUFFER_BYTES)}')

        def ftp_PROT(self, level):
            if level not in 'C' + options.get('levels', 'SP'):
                return self.respond('536 That level is not offered.')
            self.level = level
            return self.respond('200 Level set.')

    for name in ('AUTH', 'ADAT', 'PBSZ', 'PROT'):
        Handler.proto_cmds[name] = {'perm': None, 'auth': False, 'arg': True, 'help': name}
    return Handler


if __name__ == '__main__':
    given = json.loads(sys.argv[1])
    os.environ.update(given['environment'])
    plain['serve'](make_handler(given), given)
