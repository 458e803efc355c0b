/** Why a call failed: the module returned an error, the server does not support it, or the connection failed. */
@NullMarked
package org.pkcs11rpc.rpc.error;

import org.jspecify.annotations.NullMarked;
