package org.pkcs11rpc.examples;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Security;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLException;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Netty, serving HTTPS with a key in a token. */
public final class NettyServer {
    private NettyServer() {}

    public static void main(String[] args) throws IOException, GeneralSecurityException, InterruptedException {
        if (args.length != 2) {
            System.err.println("Usage: NettyServer DESCRIPTOR PORT");
            System.exit(2);
        }
        Security.addProvider(new Pkcs11RpcProvider());
        KeyStore store = KeyStore.getInstance("PKCS11RPC");
        try (InputStream descriptor = Files.newInputStream(Path.of(args[0]))) {
            store.load(descriptor, null);
        }

        EventLoopGroup loops = new MultiThreadIoEventLoopGroup(NioIoHandler.newFactory());
        try {
            Channel server = serve(tls(store), loops, Executors.newFixedThreadPool(8), Integer.parseInt(args[1]));
            int port = ((InetSocketAddress) server.localAddress()).getPort();
            System.out.println("Serving https://localhost:" + port + "/");
            server.closeFuture().sync();
        } finally {
            loops.shutdownGracefully().sync();
        }
    }

    /** Given a key and its chain instead of a factory, the JDK's engine would try to copy the key. */
    public static SslContext tls(KeyStore store) throws GeneralSecurityException, SSLException {
        KeyManagerFactory keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        keys.init(store, null);
        return SslContextBuilder.forServer(keys).sslProvider(SslProvider.JDK).build();
    }

    /** Signatures run on {@code handshakes}, so that no event loop waits for the token. */
    public static Channel serve(SslContext tls, EventLoopGroup loops, Executor handshakes, int port)
            throws InterruptedException {
        ChannelInitializer<Channel> https = new ChannelInitializer<>() {
            @Override
            protected void initChannel(Channel channel) {
                ChannelPipeline pipeline = channel.pipeline();
                pipeline.addLast(tls.newHandler(channel.alloc(), handshakes));
                pipeline.addLast(new HttpServerCodec(), new Hello());
            }
        };
        return new ServerBootstrap()
                .group(loops)
                .channel(NioServerSocketChannel.class)
                .childHandler(https)
                .bind(InetAddress.getLoopbackAddress(), port)
                .sync()
                .channel();
    }

    private static final class Hello extends SimpleChannelInboundHandler<LastHttpContent> {
        @Override
        protected void channelRead0(ChannelHandlerContext context, LastHttpContent endOfRequest) {
            FullHttpResponse response = new DefaultFullHttpResponse(
                    HttpVersion.HTTP_1_1, HttpResponseStatus.OK, Unpooled.copiedBuffer("Hello from Netty\n", UTF_8));
            HttpUtil.setContentLength(response, response.content().readableBytes());
            HttpUtil.setKeepAlive(response, false);
            context.writeAndFlush(response).addListener(ChannelFutureListener.CLOSE);
        }
    }
}
