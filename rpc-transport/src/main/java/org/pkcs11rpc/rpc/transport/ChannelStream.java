package org.pkcs11rpc.rpc.transport;

import java.io.IOException;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.CancelledKeyException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ClosedSelectorException;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.util.concurrent.TimeUnit;

/** A socket in non-blocking mode. In blocking mode, an interrupt of one caller would close it for all. */
final class ChannelStream implements ByteStream {
    private static final int SEND_BUFFER_BYTES = 1024 * 1024;

    private final SocketChannel channel;
    private final Selector selector;
    private final SelectionKey key;

    private ChannelStream(SocketChannel channel, Selector selector) throws IOException {
        this.channel = channel;
        this.selector = selector;
        this.key = channel.configureBlocking(false).register(selector, SelectionKey.OP_CONNECT);
    }

    static ChannelStream connect(SocketAddress address, Deadline deadline) throws IOException {
        boolean unix = address instanceof UnixDomainSocketAddress;
        SocketChannel channel = unix ? SocketChannel.open(StandardProtocolFamily.UNIX) : SocketChannel.open();
        Selector selector = null;
        try {
            if (unix) {
                widenSendBuffer(channel);
            } else {
                channel.setOption(StandardSocketOptions.TCP_NODELAY, true)
                        .setOption(StandardSocketOptions.SO_KEEPALIVE, true);
            }
            selector = Selector.open();
            ChannelStream stream = new ChannelStream(channel, selector);
            for (boolean connected = channel.connect(address); !connected; connected = channel.finishConnect()) {
                stream.select(SelectionKey.OP_CONNECT, deadline.nanosToWaitFor("a connection to " + address));
            }
            return stream;
        } catch (IOException | RuntimeException e) {
            Transports.closeQuietly(selector);
            Transports.closeQuietly(channel);
            throw e;
        }
    }

    /** Lets a long request go without waiting for the server to read. TCP sizes its buffer itself, unless it is set. */
    private static void widenSendBuffer(SocketChannel channel) {
        try {
            channel.setOption(StandardSocketOptions.SO_SNDBUF, SEND_BUFFER_BYTES);
        } catch (IOException overSystemLimit) {
            // The default works too.
        }
    }

    @Override
    public int read(ByteBuffer destination) throws IOException {
        return channel.read(destination);
    }

    @Override
    public void write(ByteBuffer source) throws IOException {
        channel.write(source);
    }

    @Override
    public void await(boolean alsoForWriting, long nanos) throws IOException {
        select(SelectionKey.OP_READ | (alsoForWriting ? SelectionKey.OP_WRITE : 0), nanos);
    }

    private void select(int operations, long nanos) throws IOException {
        try {
            key.interestOps(operations);
            selector.select(ready -> {}, TimeUnit.NANOSECONDS.toMillis(nanos) + 1);
        } catch (ClosedSelectorException | CancelledKeyException e) {
            throw new ClosedChannelException();
        }
    }

    @Override
    public boolean isPollable() {
        return true;
    }

    @Override
    public void wakeUp() {
        selector.wakeup();
    }

    @Override
    public void close() {
        Transports.closeQuietly(selector);
        Transports.closeQuietly(channel);
    }
}
